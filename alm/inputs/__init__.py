"""Reading and validating what users give: assumption files, choices of models, plug-ins."""
