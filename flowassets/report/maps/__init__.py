"""Maps in plain SVG, since Plotly's fetch their outlines from the web."""
