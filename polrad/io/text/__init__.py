"""The one place that decodes the text that people type and spreadsheets save.

Use `decoding` for a file, `table` for CSV, `workbook` for Excel, and
`words` for a name or a number.
Errors are PolradError and name the line but not the file, which the caller puts in front.
"""
