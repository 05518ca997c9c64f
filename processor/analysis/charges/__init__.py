"""What distributors charge for the days that have been run."""
