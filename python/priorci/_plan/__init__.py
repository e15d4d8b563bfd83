"""From a question and the tuning to rules. Nothing here can see a response."""
