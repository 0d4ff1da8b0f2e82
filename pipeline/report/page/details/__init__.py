"""The views of single sites, types, parts, assets and alerts.

There are thousands, so the page holds their tables once, as JSON, and its script draws the view that is opened.
"""
