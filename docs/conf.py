"""Sphinx's settings for the site, which `python -m tools.build_site` builds."""

import tomllib
from pathlib import Path

_metadata = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
repository = _metadata["project"]["urls"].get("Repository")

project = html_title = _metadata["project"]["name"]
root_doc = "README"
extensions = ["myst_nb", "sphinx-mathjax-offline"]
nb_execution_mode = "off"  # the notebooks have been run already, to save their live figures as pages
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
highlight_language = "python"

html_theme = "sphinx_book_theme"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_copy_source = False
html_show_copyright = False
html_context = {"default_mode": "auto"}
html_theme_options = {"use_download_button": False, "footer_content_items": [], "home_page_in_toc": True}
# With anything in it, the parent theme adds a hidden bar, and binds its menu buttons in place of ours.
html_theme_options["navbar_persistent"] = []
toc_object_entries_show_parents = "hide"
if repository:
    html_theme_options |= {
        "repository_url": repository,
        "repository_branch": "HEAD",
        "use_repository_button": True,
    }
