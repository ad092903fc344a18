"""What a job is, and what several jobs share."""
