"""From files to the sweeps of devices."""
