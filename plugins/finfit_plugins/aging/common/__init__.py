"""What both aging methods use: the declarations, the transfer curves of a series, and their fit."""
