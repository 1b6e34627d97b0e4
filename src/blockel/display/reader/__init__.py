"""The report, and the sentences that tell a fit to a reader who is no statistician."""
