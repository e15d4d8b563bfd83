"""Problems and rules, the kinds of rule that an analysis can have, and what they gain and cost."""
