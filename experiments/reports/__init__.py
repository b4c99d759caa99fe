"""What all reports share: tables, figures and page templates."""
