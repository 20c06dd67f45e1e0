"""Launch files, the replay source and the contract check."""
