"""The dashboard's URL paths, which all lie under Streamlit's `server.baseUrlPath`."""

import streamlit as st


def base_path() -> str:
    """The path of the landing page, with a slash at its end."""
    base = st.get_option("server.baseUrlPath").strip("/")
    return f"/{base}/" if base else "/"
