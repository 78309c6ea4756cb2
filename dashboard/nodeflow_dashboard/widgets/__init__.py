"""The panels of the screen. Each draws Rich text from a snapshot, so a user's text is never markup."""
