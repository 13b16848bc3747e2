"""Task graphs in files: Pegasus DAX, Graphviz DOT, WfCommons and STG."""
