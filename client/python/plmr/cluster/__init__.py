"""Slices of one job on the workers of a Dask cluster.

Use plmr.solve(..., cluster=dask_client), or the command python3 -m plmr.cluster.
"""
