"""N_ox and D_it from transfer curves before and after stress."""
