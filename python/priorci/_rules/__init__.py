"""Problems and rules, and what a rule does at each γ."""
