"""The report of a run or a stress test: one content, as a page and as a workbook."""
