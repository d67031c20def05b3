"""What people read: charts, printed summaries and the xarray accessor."""
