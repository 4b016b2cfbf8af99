"""`accepted/`: the lists to publish, as text and as a workbook."""
