;; Ol's strings, regular expressions and streams. A character is its code.

(define string->runes string->list)
(define string->stream string->list)
(define str-iter string->list)
(define (str-iterr text) (reverse (string->list text)))
(define (runes->string codes) (list->string (force-ll codes)))
(define (string->bytes text) (bytevector->list (string->utf8 text)))
(define string->utf8stream string->bytes)
(define str-iter-bytes string->bytes)
(define (bytes->string bytes) (utf8->string (list->bytevector (force-ll bytes))))
(define (str-fold f state text) (fold f state (string->list text)))
(define (str-foldr f state text) (foldr f state (string->list text)))
(define str-app string-append)
(define str-map string-map)
(define str-rev string-reverse)
(define str-replace string-replace-substring)
(define string-eq? string=?)
(define (c-string text) (string-append text (string #\null)))

(define (string->integer text)
  (let ((number (string->number text))) (and (exact-integer? number) number)))

;; These put the bytes of a text before a list.
(define (format-string text rest) (append (string->bytes text) rest))
(define (format-number number rest radix) (format-string (number->string number radix) rest))
(define (format value rest) (format-string (object->string value display) rest))

;;; Regular expressions: m/../ matches, g/../ grabs, c/../ cuts and s/../../ substitutes.

;; The parts between the slashes that no backslash or bracket protects.
(define (%regex-parts letters)
  (let next ((letters letters) (in-class? #f) (part '()) (done '()))
    (define (keep count in-class?)
      (next (drop letters count) in-class? (append-reverse (take letters count) part) done))
    (cond ((null? letters) (map reverse-list->string (reverse (cons part done))))
          ((eq? (car letters) #\\) (keep 2 in-class?))
          ((eq? (car letters) #\]) (keep 1 #f))
          ((and (eq? (car letters) #\[) (= (length done) 1)) (keep 1 #t))
          ((and (eq? (car letters) #\/) (not in-class?)) (next (cdr letters) #f '() (cons part done)))
          (else (keep 1 in-class?)))))

(define (%substituted letters groups)
  (cond ((null? letters) '())
        ((not (and (eq? (car letters) #\\) (pair? (cdr letters))))
         (cons (car letters) (%substituted (cdr letters) groups)))
        ((digit-value (cadr letters))
         => (lambda (group) (append (string->list (list-ref groups group)) (%substituted (cddr letters) groups))))
        (else (cons (cadr letters) (%substituted (cddr letters) groups)))))

(define (%regex-result kind pieces replacement)
  (define (substitute piece)
    (if (string? piece) piece (list->string (%substituted (string->list replacement) piece))))
  (case kind
    ((#\m) (pair? (cdr pieces)))
    ((#\g) (and (pair? (cdr pieces)) (caadr pieces)))
    ((#\c) (let ((texts (filter string? pieces)))
             (if (string-null? (base:last texts)) (drop-right texts 1) texts)))
    (else (string-concatenate (map substitute pieces)))))

;; The machine calls this for a regular expression that is called. A list of codes gives lists.
(define (%apply-regex literal subject)
  (let* ((parts (%regex-parts (string->list literal)))
         (kind (string-ref literal 0))
         (all? (or (eq? kind #\c) (equal? (base:last parts) "g")))
         (text (if (string? subject) subject (runes->string subject)))
         (result (%regex-result kind (%split-at-matches (cadr parts) text all?) (caddr parts))))
    (cond ((string? subject) result)
          ((string? result) (string->list result))
          ((pair? result) (map string->list result))
          (else result))))

(define (string->regexp literal)
  (and (>= (length (%regex-parts (string->list literal))) 3) (%regex literal)))

(define string->replace-regexp string->regexp)
(define (string->complete-match-regexp pattern) (string->regexp (string-append "m/^(?:" pattern ")$/")))

;;; Ports. Opening a file that cannot be opened gives #false.

(define stdin (current-input-port))
(define stdout (current-output-port))
(define stderr (current-error-port))
(define (display-to port value) (display value port))
(define (system-print text) (display text stdout))
(define (system-println text) (print-to stdout text))
(define (system-stderr text) (display text stderr))
(define (write-bytevector port bytes) (base:write-bytevector bytes port))
(define (write-bytes port bytes) (write-bytevector port (list->bytevector (force-ll bytes))))
(define (bytestream->port bytes port) (write-bytes port bytes))

(define (open-input-file name) (false-if-exception (base:open-input-file name)))
(define (open-output-file name) (false-if-exception (base:open-output-file name)))
(define open-binary-input-file open-input-file)
(define open-binary-output-file open-output-file)

(define* (read #:optional (source (current-input-port)))
  (base:read (cond ((port? source) source)
                   ((string? source) (open-input-string source))
                   (else (open-input-string (bytes->string source))))))

(define (port->bytestream port)
  (lambda ()
    (let ((byte (read-u8 port)))
      (if (eof? byte) '() (cons byte (port->bytestream port))))))

(define port->string get-string-all)
(define (file->bytestream name) (and=> (open-input-file name) port->bytestream))
(define (file->list name) (and=> (file->bytestream name) force-ll))
(define (file->bytevector name) (and=> (file->list name) list->bytevector))
(define (file->string name) (and=> (open-input-file name) (cut call-with-port <> port->string)))

(define (bytevector->file bytes name)
  (and=> (open-output-file name) (cut call-with-port <> (cut write-bytevector <> bytes))))

(define (bytestream->file bytes name) (bytevector->file (list->bytevector (force-ll bytes)) name))

(define* (read-string count #:optional (port (current-input-port)))
  (if count (%read-string count port) (port->string port)))

(define (write-bytestream bytes port) (write-bytes port (force-ll bytes)) #t)
