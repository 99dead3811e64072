from finfit.host.outputs import is_own_output

__all__ = ["is_own_output"]
