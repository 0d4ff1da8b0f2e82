"""What people read: the page, the workbook and the exports."""
