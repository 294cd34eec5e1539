"""From tables to datasets: surveys, classes, income shares and EU-SILC's waves."""
