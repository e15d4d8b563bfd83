"""An experiment or a model, with no response; and what was observed."""
