"""One module for each application to data, found by listing this folder.

docs/extending.md says what a module holds, and `study.build.applications` reads it.
"""
