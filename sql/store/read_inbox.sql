select file, stamp from inbox
