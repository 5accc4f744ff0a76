"""Values to Plotly figures and HTML reports."""
