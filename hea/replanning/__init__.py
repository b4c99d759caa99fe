"""Planning a day anew from an earlier plan. docs/replanning.md has the rules.

Replanning needs no search of its own. `day.py` restates the whole day as an ordinary instance, in
which what has happened is fixed by time windows and locks. `revision.py` adds the cost of changes
for the search, and turns its result into a plan and a list of changes.
"""
