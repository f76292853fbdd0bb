"""Celery tasks, job records and the result cache."""
