"""What was measured: devices and their sweeps."""
