"""The DC optimal power flow and its LMPs."""
