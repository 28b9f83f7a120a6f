"""The checks that run during the search: on each relaxation as it is built, and on cuts and bounds as they are used."""
