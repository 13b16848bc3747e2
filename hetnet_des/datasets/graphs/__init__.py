"""Task graphs in files: Pegasus DAX and Graphviz DOT."""
