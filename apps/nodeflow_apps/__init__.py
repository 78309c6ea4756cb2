"""The built-in algorithms, one file each, written in the kernel language.

To add one, write its file and list it here: the CLI, `nf.*`, sweeps and the dashboard read this table.
"""

from nodeflow_apps.communities import communities
from nodeflow_apps.pagerank import pagerank

APPS = {app.name: app for app in (pagerank, communities)}
