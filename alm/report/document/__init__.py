"""The report of a run or a stress test. Its content is built once, for the page and the workbook."""
