function yes = is_text(value)
yes = (ischar(value) && isrow(value)) || (isa(value, 'string') && isscalar(value));
end
