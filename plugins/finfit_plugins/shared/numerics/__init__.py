"""Plain numerics, with no device physics."""
