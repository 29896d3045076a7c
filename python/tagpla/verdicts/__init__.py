"""What the link, the overlay and the named detector share: verdicts, reasons and replay state."""
