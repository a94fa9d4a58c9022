"""What people read: tables, statistics, plots and Gantt charts."""
