"""Figures, as `document.Figure` blocks. Matplotlib is loaded only when one is drawn."""
