"""What a user gets back: Result and Report, the findings in them, and all their wording."""
