"""The Solara components of the page, and the Vue templates that draw in the browser."""
