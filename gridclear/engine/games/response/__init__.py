"""The most that one firm can earn against the others."""
