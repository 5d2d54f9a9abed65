function write_text(file, text)
[stream, cause] = fopen(file, 'w', 'native', 'UTF-8');
if stream < 0
    error('plmr:run', 'cannot write %s: %s', file, cause);
end
fprintf(stream, '%s', text);
if fclose(stream) ~= 0
    error('plmr:run', 'cannot write %s', file);
end
end
