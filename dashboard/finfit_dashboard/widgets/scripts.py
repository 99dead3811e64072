"""JavaScript for the few things that only the browser can do."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator


def hidden_script(key: str, script: str) -> DeltaGenerator:
    """Runs `script` from a container that takes no room, and returns that container."""
    container = st.container(key=key)
    hidden = f"<style>div:has(> .st-key-{key}) {{ display: none; }}</style>"
    container.html(f"{hidden}<script>{script}</script>", unsafe_allow_javascript=True)
    return container
