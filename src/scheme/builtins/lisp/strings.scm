;; The string procedures of SRFI 13 and Guile that take a criterion or call a procedure.
;; A criterion is a character or a predicate, and a character set is a predicate.

(define (%criterion wanted)
  (if (char? wanted) (lambda (letter) (char=? letter wanted)) wanted))

(define (char-set . letters)
  (let ((codes (map char->integer letters))) (lambda (letter) (and (memv (char->integer letter) codes) #t))))

(define (list->char-set letters) (apply char-set letters))
(define (string->char-set text) (list->char-set (string->list text)))
(define (char-set-contains? set letter) (set letter))
(define (char-set-complement set) (negate set))
(define (char-set-union . sets) (lambda (letter) (any (lambda (set) (set letter)) sets)))
(define char-set:whitespace char-whitespace?)
(define char-set:letter char-alphabetic?)
(define char-set:digit char-numeric?)
(define char-set:upper-case char-upper-case?)
(define char-set:lower-case char-lower-case?)
(define char-set:letter+digit (char-set-union char-alphabetic? char-numeric?))
(define char-set:punctuation (string->char-set "!\"#%&'()*,-./:;?@[\\]_{}"))
(define (char-set:graphic letter) (and (char>? letter #\space) (not (char-whitespace? letter))))

(define (string-null? text) (= (string-length text) 0))
(define (string-concatenate texts) (apply string-append texts))
(define (string-reverse text) (list->string (reverse (string->list text))))
(define (reverse-list->string letters) (list->string (reverse letters)))
(define (string-tabulate f length) (list->string (list-tabulate length f)))
(define (string-take text count) (substring text 0 count))
(define (string-drop text count) (substring text count))
(define (string-take-right text count) (substring text (- (string-length text) count)))
(define (string-drop-right text count) (substring text 0 (- (string-length text) count)))
(define string= string=?)
(define string< string<?)
(define string> string>?)
(define string<= string<=?)
(define string>= string>=?)
(define (string-contains-ci text part) (string-contains (string-downcase text) (string-downcase part)))

(define (string-map f . texts) (list->string (apply map f (map string->list texts))))
(define (string-for-each f . texts) (apply for-each f (map string->list texts)))
(define (string-fold f result text . range) (fold f result (apply string->list text range)))
(define (string-fold-right f result text . range) (fold-right f result (apply string->list text range)))
(define (string-any wanted text . range) (any (%criterion wanted) (apply string->list text range)))
(define (string-every wanted text . range) (every (%criterion wanted) (apply string->list text range)))
(define (string-count text wanted . range) (count (%criterion wanted) (apply string->list text range)))
(define (string-filter wanted text) (list->string (filter (%criterion wanted) (string->list text))))
(define (string-delete wanted text) (list->string (remove (%criterion wanted) (string->list text))))

(define* (string-index text wanted #:optional (start 0) (end (string-length text)))
  (let ((wanted? (%criterion wanted)))
    (let next ((index start))
      (and (< index end) (if (wanted? (string-ref text index)) index (next (+ index 1)))))))

(define* (string-rindex text wanted #:optional (start 0) (end (string-length text)))
  (let ((wanted? (%criterion wanted)))
    (let next ((index (- end 1)))
      (and (>= index start) (if (wanted? (string-ref text index)) index (next (- index 1)))))))

(define string-index-right string-rindex)
(define (string-skip text unwanted . range) (apply string-index text (negate (%criterion unwanted)) range))
(define (string-skip-right text unwanted . range) (apply string-rindex text (negate (%criterion unwanted)) range))

(define* (string-trim text #:optional (unwanted char-whitespace?))
  (substring text (or (string-skip text unwanted) (string-length text))))

(define* (string-trim-right text #:optional (unwanted char-whitespace?))
  (substring text 0 (+ (or (string-skip-right text unwanted) -1) 1)))

(define (string-trim-both text . unwanted)
  (apply string-trim (apply string-trim-right text unwanted) unwanted))

(define* (string-pad text width #:optional (padding #\space))
  (string-take-right (string-append (make-string width padding) text) width))

(define* (string-pad-right text width #:optional (padding #\space))
  (string-take (string-append text (make-string width padding)) width))

(define (string-split text separator)
  (let next ((start 0) (done '()))
    (let ((end (string-index text separator start)))
      (if end
          (next (+ end 1) (cons (substring text start end) done))
          (reverse (cons (substring text start) done))))))

(define* (string-tokenize text #:optional (constituent? char-set:graphic))
  (remove string-null? (string-split text (negate constituent?))))

(define* (string-join texts #:optional (separator " ") (grammar 'infix))
  (let ((parts (append-map (lambda (text) (list separator text)) texts)))
    (string-concatenate
      (cond ((or (null? parts) (eq? grammar 'prefix)) parts)
            ((eq? grammar 'suffix) (append (cdr parts) (list separator)))
            (else (cdr parts))))))

(define* (string-replace text new #:optional (start 0) (end (string-length text)))
  (string-append (substring text 0 start) new (substring text end)))

(define (string-replace-substring text old new)
  (let next ((start 0) (done '()))
    (let ((at (and (not (string-null? old)) (string-contains text old start))))
      (if at
          (next (+ at (string-length old)) (cons* new (substring text start at) done))
          (string-concatenate (reverse (cons (substring text start) done)))))))

(define (string-capitalize text)
  (string-map (lambda (letter before) (if (char-alphabetic? before) (char-downcase letter) (char-upcase letter)))
              text
              (string-append " " text)))

(define string-titlecase string-capitalize)

(define (string->keyword text) (symbol->keyword (string->symbol text)))
(define (keyword->string key) (symbol->string (keyword->symbol key)))

(define* (object->string value #:optional (print write))
  (call-with-output-string (lambda (port) (print value port))))
