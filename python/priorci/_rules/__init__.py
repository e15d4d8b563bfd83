"""Problems and rules, the three kinds of rule that an analysis can have, and their price."""
