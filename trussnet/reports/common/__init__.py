"""What the reports of trusses and of networks share."""
