"""Rules and intervals as text, HTML, records and plots. Imports them only as types."""
